/* Runs the exported self-test, and writes the name of the kernel that passed it. */
#include <string.h>

#include "board.h"
#include "model.h"

int main(void) {
    static model_memory memory;
    board_write(capedge_network_kernel(), strlen(capedge_network_kernel()));
    return model_self_test(&memory) ? 0 : 1;
}
