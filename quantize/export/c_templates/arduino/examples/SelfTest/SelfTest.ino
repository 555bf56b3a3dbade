// Checks that this board computes what capedge's Python definition does, bit for bit. It needs no sensor.
#include <@model@.h>

static @model@_memory memory;

void setup() {
  Serial.begin(115200);
  while (!Serial) {
  }
  Serial.println(@model@_self_test(&memory) ? F("self-test passed") : F("self-test FAILED"));
}

void loop() {}
