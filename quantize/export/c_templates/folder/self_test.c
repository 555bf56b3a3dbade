/* Runs the model's self-test, and exits with 0 if it passes. */
#include <stdio.h>

#include "@model@.h"

int main(void) {
    static @model@_memory memory;
    const bool passed = @model@_self_test(&memory);
    printf("@name@ with the %s kernel: self-test %s\n", capedge_network_kernel(), passed ? "passed" : "FAILED");
    return passed ? 0 : 1;
}
