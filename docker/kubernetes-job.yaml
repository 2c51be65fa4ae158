# A Job with Ogive as a native sidecar, which needs Kubernetes 1.29 or later. docs/deployment.md
# says how to push the image, and how to put your registry in both `image` fields.
apiVersion: batch/v1
kind: Job
metadata:
  name: ogive-pipeline
spec:
  backoffLimit: 2
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      # Longer than OGIVE_GRACE_SECONDS, so that running jobs can finish.
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      initContainers:
        - name: ogive
          image: ogive:0.1.0
          # This makes it a sidecar: it starts before the pipeline, and is stopped after it.
          restartPolicy: Always
          env:
            # Only this pod can reach it, so it needs no token. The probes run inside for that reason.
            - { name: OGIVE_HOST, value: 127.0.0.1 }
            # Spill files are unlinked while open, so Kubernetes' scan of the volume misses them and
            # sizeLimit does not bound them. This does. Keep it below sizeLimit.
            - { name: OGIVE_MAX_SPILL, value: 18GiB }
          startupProbe:
            exec: { command: [node, /app/healthcheck.js, /readyz] }
            periodSeconds: 1
            timeoutSeconds: 5
            failureThreshold: 60
          readinessProbe:
            exec: { command: [node, /app/healthcheck.js, /readyz] }
            timeoutSeconds: 5
          livenessProbe:
            exec: { command: [node, /app/healthcheck.js, /livez] }
            timeoutSeconds: 5
          # The pool's size and the memory budget follow the limits.
          resources:
            requests: { cpu: "2", memory: 4Gi, ephemeral-storage: 20Gi }
            limits: { cpu: "2", memory: 4Gi }
          securityContext: &lockedDown
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: spill, mountPath: /spill }
      containers:
        # Replace this with your own. It borrows Ogive's image for the command line.
        - name: pipeline
          image: ogive:0.1.0
          command: [sh, -c, 'echo "[3,1,2]" | ogive sort - --order desc --url "$OGIVE_URL"']
          env:
            - { name: OGIVE_URL, value: "http://127.0.0.1:7420" }
          resources:
            requests: { cpu: 250m, memory: 256Mi }
            limits: { memory: 256Mi }
          securityContext: *lockedDown
      volumes:
        - name: spill
          emptyDir: { sizeLimit: 20Gi }
