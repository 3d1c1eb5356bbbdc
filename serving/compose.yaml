# The service with MLflow and PostgreSQL. Set POSTGRES_PASSWORD and TORCH_INDEX_URL, and make a
# key before any gateway connects: see docs/deploy.md.
name: myoloop

services:
  mlflow:
    build: &image
      context: ..
      args:
        TORCH_INDEX_URL: ${TORCH_INDEX_URL:?give the index of the CPU builds of PyTorch}
    depends_on:
      postgres:
        condition: service_healthy
    volumes:
      - artifacts:/project
    environment:
      MLFLOW_SERVER_ENABLE_JOB_EXECUTION: 'false'
      PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password}
    ports:
      # MLflow has no keys, and holds people's signal. Keep it on this machine.
      - '127.0.0.1:5000:5000'
    command:
      - server
      - --host=0.0.0.0
      - --workers=2
      - --allowed-hosts=mlflow:5000,localhost:*,127.0.0.1:*
      - --backend-store-uri=postgresql+psycopg://myoloop@postgres/mlflow
      - --artifacts-destination=/project/artifacts
    entrypoint: [mlflow]
    restart: unless-stopped
    healthcheck:
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:5000/health').raise_for_status()"]
      interval: 15s
      start_period: 2m
    cap_drop: [ALL]
    init: true
    security_opt: ['no-new-privileges:true']

  postgres:
    image: postgres:15.18-bookworm
    volumes:
      - database:/var/lib/postgresql/data
      - ./postgres-init.sql:/docker-entrypoint-initdb.d/mlflow.sql:ro
    environment:
      POSTGRES_DB: myoloop
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password}
      POSTGRES_USER: myoloop
    restart: unless-stopped
    healthcheck:
      # Over TCP, which is closed until the databases have been made.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=myoloop]
      interval: 5s
      start_period: 1m

  service:
    build: *image
    depends_on:
      mlflow:
        condition: service_healthy
      postgres:
        condition: service_healthy
    volumes:
      - state:/project
    environment:
      MLFLOW_TRACKING_URI: http://mlflow:5000
      MYOLOOP_DATABASE_URL: postgresql+psycopg://myoloop@postgres/myoloop
      PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password}
    ports:
      # Open it to the network only with TLS.
      - '127.0.0.1:3000:3000'
    restart: unless-stopped
    cap_drop: [ALL]
    init: true
    read_only: true
    security_opt: ['no-new-privileges:true']
    stop_grace_period: 30s
    tmpfs: [/tmp]

volumes:
  artifacts:
  database:
  state:
