extends: itself.yaml
