resources: [../role]
nameSuffix: -projector
labels:
  - pairs: { app.kubernetes.io/component: projector }
    includeSelectors: true
