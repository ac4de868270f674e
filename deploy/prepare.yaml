# Makes the volume writable for the image's user, once. See docs/docker.md.
#
# A new volume usually belongs to root, and most drivers ignore fsGroup for ReadWriteMany. This is a
# Job of its own so that the pods of a campaign never need root.
apiVersion: batch/v1
kind: Job
metadata:
  name: tioco-prepare
spec:
  backoffLimit: 0
  activeDeadlineSeconds: 600
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext:
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: prepare
          image: tioco:0.1.0
          command:
            - sh
            - -c
            - |
              # Some servers refuse chown and let everyone write, so a trial write decides.
              chown 10001:10001 /results
              if ! setpriv --reuid 10001 --regid 10001 --clear-groups \
                sh -c 'trial=$(mktemp -p /results) && rm "$trial"'; then
                echo "user 10001 cannot write to the volume: grant that on the storage server" >&2
                exit 1
              fi
              echo "user 10001 can write to the volume"
          resources:
            requests: { cpu: 10m, memory: 16Mi }
            limits: { memory: 64Mi }
          securityContext:
            runAsUser: 0
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL], add: [CHOWN, SETGID, SETUID] }
          volumeMounts:
            - { name: results, mountPath: /results }
      volumes:
        - name: results
          persistentVolumeClaim: { claimName: tioco-results }
