# The results of every campaign. Pods on several nodes write here at once.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: tioco-results
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: { storage: 1Gi }
