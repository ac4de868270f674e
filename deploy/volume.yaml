# The results of every campaign. Pods on several nodes write here at once, after prepare.yaml has
# made it writable.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: tioco-results
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: { storage: 1Gi }
