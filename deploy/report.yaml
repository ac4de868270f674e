# Merges the shards of campaign.yaml, once that Job has ended. See docs/docker.md.
apiVersion: batch/v1
kind: Job
metadata:
  name: tioco-report
spec:
  backoffLimit: 0
  activeDeadlineSeconds: 600
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: report
          image: tioco:0.1.0
          command:
            - sh
            - -c
            - |
              : "${CAMPAIGN:?set it to the uid of the Job tioco-campaign}"
              exec tioco report "/results/$CAMPAIGN/shards" --out "/results/$CAMPAIGN/report"
          resources:
            requests: { cpu: 100m, memory: 128Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: results, mountPath: /results }
      volumes:
        - name: results
          persistentVolumeClaim: { claimName: tioco-results }
