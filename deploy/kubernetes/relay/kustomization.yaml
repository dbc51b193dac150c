resources: [../role]
nameSuffix: -relay
labels:
  - pairs: { app.kubernetes.io/component: relay }
    includeSelectors: true
patches:
  - target: { kind: Deployment }
    patch: |-
      - { op: replace, path: /spec/template/spec/containers/0/envFrom/1/secretRef/name, value: ck-settings-relay }
