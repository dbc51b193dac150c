resources: [../role]
nameSuffix: -projector
labels:
  - pairs: { app.kubernetes.io/component: projector }
    includeSelectors: true
patches:
  - target: { kind: Deployment }
    patch: |-
      - { op: replace, path: /spec/template/spec/containers/0/envFrom/1/secretRef/name, value: ck-settings-projector }
