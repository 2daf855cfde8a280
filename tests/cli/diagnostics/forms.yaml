steps:
  orphan: {use: zscore}
  bare: impute
  nameless: {k: 3}
  empty: {compare: {}}
  nested: [{compare: {a: skip}}]
  load: {use: table, file: table.csv, in: orphan}
