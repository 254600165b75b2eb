# For radios on this machine's sound cards and serial ports:
#   docker compose -f docker-compose.yml -f deploy/devices.yml up -d
services:
  gateway:
    devices:
      - /dev/snd:/dev/snd
      - ${SERIAL_PORT:-/dev/ttyUSB0}:/dev/ttyUSB0
    group_add:
      - ${AUDIO_GID:-29}
      - ${DIALOUT_GID:-20}
