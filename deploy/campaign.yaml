# A campaign in shards, one for each pod. report.yaml merges them. See docs/docker.md.
apiVersion: batch/v1
kind: Job
metadata:
  name: tioco-campaign
spec:
  completionMode: Indexed
  completions: 2 # Keep SHARDS equal to this.
  parallelism: 2
  activeDeadlineSeconds: 3600
  # Counted for each index, so that a failed shard does not stop the others.
  backoffLimitPerIndex: 2
  podFailurePolicy:
    rules:
      # An evicted tester exits as one with runs missing. Its successor resumes them.
      - action: Ignore
        onPodConditions:
          - { type: DisruptionTarget, status: "True" }
      # tioco's own exit codes are final: a FAIL is never retried away.
      - action: FailIndex
        onExitCodes: { containerName: tester, operator: In, values: [1, 2, 3, 4] }
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: tester
          image: tioco:0.1.0
          command:
            - sh
            - -c
            - |
              shard=$((JOB_COMPLETION_INDEX + 1))
              exec tioco run /opt/tioco/scenarios/atm --jobs 2 --resume \
                --shard "$shard/$SHARDS" --out "/results/$CAMPAIGN/shards/$shard" "$@"
            - sh
          args: [] # More options for `tioco run`, such as [--set, fault=wrong-cash]
          env:
            - { name: SHARDS, value: "2" }
            # A folder for each Job, or --resume would take an earlier Job's verdicts for its own.
            - name: CAMPAIGN
              valueFrom:
                fieldRef:
                  fieldPath: metadata.labels['batch.kubernetes.io/controller-uid']
          # No CPU limit: a throttled system misses its deadlines.
          resources:
            requests: { cpu: "1", memory: 256Mi }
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
