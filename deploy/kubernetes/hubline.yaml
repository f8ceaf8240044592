# Two daemons that share three hubs. Their state is in Kafka, so they need no disk. First:
#   kubectl create configmap hubline-network --from-file=YOUR_NETWORK_FOLDER
#   kubectl create secret generic hubline-kafka --from-file=password --from-file=ca.pem
apiVersion: v1
kind: ConfigMap
metadata:
  name: hubline
data:
  hubline.toml: |
    network = "/network"
    log_format = "json"
    bootstrap = "kafka:9093"
    security_protocol = "SASL_SSL"
    ssl_ca_file = "/secrets/ca.pem"
    sasl_mechanism = "SCRAM-SHA-512"
    sasl_username = "hubline"
    sasl_password_file = "/secrets/password"

    [[hubs]]
    hub = 132

    [[hubs]]
    hub = 138

    [[hubs]]
    hub = 186
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: hubline
spec:
  replicas: 2
  selector:
    matchLabels: {app: hubline}
  template:
    metadata:
      labels: {app: hubline}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9108"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false  # They would arrive as HUBLINE_* variables.
      terminationGracePeriodSeconds: 15
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: hubline}
      initContainers:
        - name: kernels  # numba reads its cache only from a folder that it could write to.
          image: &image hubline:0.1.0
          command: [cp, -R, /var/cache/hubline/., /kernels]
          securityContext: &confined
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: kernels, mountPath: /kernels}
      containers:
        - name: hubline
          image: *image
          args: [run, --config=/config/hubline.toml]
          env:
            - {name: HUBLINE_HTTP, value: "0.0.0.0:9108"}
          ports:
            - {name: http, containerPort: 9108}
          resources:  # Enough for one daemon to carry all three hubs.
            requests: {cpu: "2", memory: 1Gi}
            limits: {memory: 1536Mi}
          securityContext: *confined
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 15
            timeoutSeconds: 5
          readinessProbe:  # With plain /readyz, one hub's fault would take every hub's feeds away.
            httpGet: {path: "/readyz?any", port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          volumeMounts:
            - {name: config, mountPath: /config, readOnly: true}
            - {name: network, mountPath: /network, readOnly: true}
            - {name: secrets, mountPath: /secrets, readOnly: true}
            - {name: kernels, mountPath: /var/cache/hubline}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: config, configMap: {name: hubline}}
        - {name: network, configMap: {name: hubline-network}}
        - {name: secrets, secret: {secretName: hubline-kafka}}
        - {name: kernels, emptyDir: {}}
        - {name: scratch, emptyDir: {}}
---
# Headless, and with unready daemons too: each must be scraped.
apiVersion: v1
kind: Service
metadata:
  name: hubline
  labels: {app: hubline}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app: hubline}
  ports:
    - {name: http, port: 9108, targetPort: http}
---
# One address for the page, plans and feeds of every hub.
apiVersion: v1
kind: Service
metadata:
  name: hubline-web
spec:
  selector: {app: hubline}
  ports:
    - {name: web, port: 9108, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: hubline
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: hubline}
