format: jb-book
root: book/welcome
parts:
  - caption: Flow in a channel
    numbered: 1
    chapters:
      - file: notebooks/saint_venant/equations
      - file: notebooks/saint_venant/hydraulic_jump
  - caption: Reference
    chapters:
      - file: book/notation
      - file: book/manual/install
      - file: book/api
