# kubectl apply -f jobs/rayjob.yaml   (KubeRay 1.6 or later)
# Needs the image of jobs/Dockerfile, and a volume claim named peersim for data and results.
# Only the head mounts it. Push the image where your nodes can pull it, and name it below.
# Applying a job that has ended does nothing. To resume from output_dir after the last retry:
#   kubectl delete rayjob peersim && kubectl apply -f jobs/rayjob.yaml
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: peersim
spec:
  entrypoint: >-
    python -m peersim.run +experiment=afga
    output_dir=/data/afga tracking.uri=sqlite:////data/mlflow.db
  shutdownAfterJobFinishes: true
  backoffLimit: 2  # Each retry gets a new Ray cluster, and resumes from output_dir.
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"  # The driver keeps the head's cores to itself.
      template:
        spec:
          containers:
            - name: head
              image: peersim:0.4.0
              resources:
                limits: {cpu: "2", memory: 8Gi}
              volumeMounts:
                - {name: data, mountPath: /data}
          volumes:
            - name: data
              persistentVolumeClaim: {claimName: peersim}
    workerGroupSpecs:
      - groupName: workers
        replicas: 2
        minReplicas: 2
        maxReplicas: 2
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: peersim:0.4.0
                resources:
                  limits: {cpu: "4", memory: 4Gi}
