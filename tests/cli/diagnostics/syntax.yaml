steps:
  load: {use: recordings, files: {label}/{subject}.csv}
