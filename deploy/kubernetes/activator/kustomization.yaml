resources: [../role]
nameSuffix: -activator
labels:
  - pairs: { app.kubernetes.io/component: activator }
    includeSelectors: true
