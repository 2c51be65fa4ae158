# Ogive sorts a folder of a bucket, with MinIO for S3. From the repository's root:
#
#   export OGIVE_TOKEN=$(openssl rand -hex 16) MINIO_PASSWORD=$(openssl rand -hex 16)
#   docker compose -f docker/compose-minio.yaml up --build --exit-code-from pipeline

name: ogive-minio

x-s3: &s3
  AWS_ENDPOINT_URL: http://minio:9000
  # Outside an example, give each program a user of its own, with only the rights that it needs.
  AWS_ACCESS_KEY_ID: example
  AWS_SECRET_ACCESS_KEY: ${MINIO_PASSWORD}
  AWS_EC2_METADATA_DISABLED: "true"

services:
  minio:
    image: ${MINIO_IMAGE:-minio/minio:RELEASE.2025-01-20T14-49-07Z}
    # A folder that is there at the start is a bucket.
    entrypoint: [sh, -c, "mkdir -p /data/lake && exec minio server /data --address :9000"]
    environment:
      MINIO_ROOT_USER: example
      MINIO_ROOT_PASSWORD: ${MINIO_PASSWORD:?Set MINIO_PASSWORD to a secret of 8 or more characters}
      MINIO_BROWSER: "off"
      MINIO_UPDATE: "off"
    volumes:
      - lake:/data

  ogive:
    build: &build
      context: ..
      dockerfile: docker/Dockerfile
    environment:
      <<: *s3
      OGIVE_TOKEN: ${OGIVE_TOKEN:?Set OGIVE_TOKEN to a secret of your choice}
      OGIVE_READ: s3://lake/raw/
      OGIVE_WRITE: s3://lake/sorted/
    volumes:
      - spill:/spill
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # The pool's size and the memory budget follow these.
    cpus: 2
    mem_limit: 2g
    # Longer than OGIVE_GRACE_SECONDS, so that running jobs can finish.
    stop_grace_period: 30s
    depends_on: [minio]

  # Replace this with your own. It borrows Ogive's image for the command line, with which it also
  # puts two files into the bucket and prints the result. Only the line with --remote is the server's.
  pipeline:
    build: *build
    entrypoint:
      - sh
      - -ec
      - |
        cd /spill
        printf 'city,fare\nOslo,12\nBern,30\n' > a.csv
        printf 'city,fare\nLima,9\n' > b.csv
        ogive sort a.csv --by city -o s3://lake/raw/a.csv --overwrite -q
        ogive sort b.csv --by city -o s3://lake/raw/b.csv --overwrite -q

        ogive sort s3://lake/raw/ --by fare:desc --limit 2 -o s3://lake/sorted/ --overwrite --remote

        ogive sort s3://lake/sorted/ --by fare:desc -q
    environment:
      <<: *s3
      OGIVE_URL: http://ogive:7420
      OGIVE_TOKEN: ${OGIVE_TOKEN}
    healthcheck:
      disable: true
    depends_on:
      ogive:
        condition: service_healthy

volumes:
  lake:
  spill:
