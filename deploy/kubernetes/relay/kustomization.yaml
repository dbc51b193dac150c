resources: [../role]
nameSuffix: -relay
labels:
  - pairs: { app.kubernetes.io/component: relay }
    includeSelectors: true
