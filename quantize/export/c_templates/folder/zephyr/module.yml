name: @model@
build:
  cmake: .
