# Nothing leaves the test's network.
networks:
  default:
    internal: true
