# Ogive for the other pods of a namespace, at http://ogive:7420. docs/deployment.md says how to push
# the image, put your registry in the `image` field, and create the Secret `ogive-token`.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: ogive
spec:
  replicas: 1
  selector:
    matchLabels: { app: ogive }
  template:
    metadata:
      labels: { app: ogive }
    spec:
      automountServiceAccountToken: false
      # Longer than OGIVE_GRACE_SECONDS, so that running jobs can finish.
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: ogive
          image: ogive:0.1.0
          ports:
            - { name: http, containerPort: 7420 }
          env:
            - { name: OGIVE_TOKEN_FILE, value: /etc/ogive/token }
            # Spill files are unlinked while open, so Kubernetes' scan of the volume misses them and
            # sizeLimit does not bound them. This does. Keep it below sizeLimit.
            - { name: OGIVE_MAX_SPILL, value: 18GiB }
          startupProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 1
            timeoutSeconds: 5
            failureThreshold: 60
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: /livez, port: http }
            timeoutSeconds: 5
          # The pool's size and the memory budget follow the limits.
          resources:
            requests: { cpu: "2", memory: 4Gi, ephemeral-storage: 20Gi }
            limits: { cpu: "2", memory: 4Gi }
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: spill, mountPath: /spill }
            - { name: token, mountPath: /etc/ogive, readOnly: true }
      volumes:
        - name: spill
          emptyDir: { sizeLimit: 20Gi }
        - name: token
          secret: { secretName: ogive-token }
---
apiVersion: v1
kind: Service
metadata:
  name: ogive
spec:
  selector: { app: ogive }
  ports:
    - { name: http, port: 7420, targetPort: http }
