apiVersion: apps/v1
kind: Deployment
metadata:
  name: ck
spec:
  replicas: 2
  selector:
    matchLabels: { app.kubernetes.io/name: continuity-kernel }
  template:
    metadata:
      labels: { app.kubernetes.io/name: continuity-kernel }
      annotations: { prometheus.io/scrape: 'true', prometheus.io/port: '7420' }
    spec:
      automountServiceAccountToken: false
      # A service named ck would otherwise set CK_PORT.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: ck
          image: continuity-kernel
          args: [serve, --role, $(ROLE)]
          ports: [{ name: http, containerPort: 7420 }]
          envFrom:
            - secretRef: { name: ck-settings }
            # Each role's kustomization names its own, such as ck-settings-relay. The later secret wins.
            - secretRef: { name: ck-settings-role, optional: true }
          env:
            - name: ROLE
              valueFrom: { fieldRef: { fieldPath: "metadata.labels['app.kubernetes.io/component']" } }
            - { name: CK_SNAPSHOTS, value: /cache/snapshots }
          resources:
            requests: { cpu: 500m, memory: 512Mi }
            limits: { memory: 1536Mi }
          startupProbe:
            { httpGet: { path: /health/live, port: http }, periodSeconds: 2, failureThreshold: 60 }
          livenessProbe:
            { httpGet: { path: /health/live, port: http }, timeoutSeconds: 10, failureThreshold: 6 }
          readinessProbe: { httpGet: { path: /health/ready, port: http }, timeoutSeconds: 5 }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: keys, mountPath: /data, readOnly: true }
            - { name: certs, mountPath: /certs, readOnly: true }
            - { name: cache, mountPath: /cache }
      volumes:
        - name: cache
          emptyDir: {}
        - name: certs
          secret: { secretName: ck-certs, optional: true, defaultMode: 288 } # 0440
        - name: keys
          secret:
            secretName: ck-keys
            defaultMode: 288 # 0440
            items:
              - { key: trust.json, path: trust.json }
              - { key: receipt.jwk, path: kernel-keys/receipt.jwk }
              - { key: seal.jwk, path: kernel-keys/seal.jwk }
              - { key: acquisition.jwk, path: kernel-keys/acquisition.jwk }
              - { key: allocator.jwk, path: kernel-keys/allocator.jwk }
              - { key: checkpoint.jwk, path: kernel-keys/checkpoint.jwk }
