# A Job that shares a volume with its Ogive sidecar, which sorts the files where they lie. It needs
# Kubernetes 1.29 or later. docs/deployment.md says how to put your registry in both `image` fields.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: ogive-data
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: { storage: 20Gi }
---
apiVersion: batch/v1
kind: Job
metadata:
  name: ogive-compact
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
        # Lets the containers write to the volume.
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      initContainers:
        - name: ogive
          image: ogive:0.1.0
          # This makes it a sidecar: it starts before the pipeline, and is stopped after it.
          restartPolicy: Always
          env:
            # Only this pod can reach it, so it needs no token. The probes run inside for that reason.
            - { name: OGIVE_HOST, value: 127.0.0.1 }
            - { name: OGIVE_READ, value: /data/raw }
            - { name: OGIVE_WRITE, value: /data/sorted }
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
            # A job names files by their paths, so both containers mount the volume at the same one.
            - &data { name: data, mountPath: /data }
      containers:
        # Replace this with your own. It borrows Ogive's image for the command line.
        - name: pipeline
          image: ogive:0.1.0
          command:
            - sh
            - -ec
            - |
              mkdir -p /data/raw /data/sorted
              printf 'city,fare\nOslo,12\nBern,30\n' > /data/raw/a.csv
              printf 'city,fare\nLima,9\n' > /data/raw/b.csv
              # With --overwrite, the Job can be tried again.
              ogive sort /data/raw/ --by fare -o /data/sorted/trips/ --overwrite --remote
              cat /data/sorted/trips/part-*
          env:
            - { name: OGIVE_URL, value: "http://127.0.0.1:7420" }
          resources:
            requests: { cpu: 250m, memory: 256Mi }
            limits: { memory: 256Mi }
          securityContext: *lockedDown
          volumeMounts: [*data]
      volumes:
        - name: spill
          emptyDir: { sizeLimit: 20Gi }
        - name: data
          persistentVolumeClaim: { claimName: ogive-data }
