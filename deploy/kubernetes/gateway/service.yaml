apiVersion: v1
kind: Service
metadata:
  name: ck
spec:
  selector: { app.kubernetes.io/name: continuity-kernel }
  ports: [{ name: http, port: 7420, targetPort: http }]
