/* A plugin for QEMU 7 or 8 that writes a word to the file `blocks` for each straight run of instructions
 * executed: its address times 1024, plus how many they are. Debian has no header for plugins. */
#include <stdint.h>
#include <stdio.h>

typedef struct block block;
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t id, void (*translated)(uint64_t, block *));
void qemu_plugin_register_vcpu_tb_exec_cb(block *, void (*executed)(unsigned, void *), int flags, void *word);
uint64_t qemu_plugin_tb_vaddr(const block *);
size_t qemu_plugin_tb_n_insns(const block *);

int qemu_plugin_version = 1;
static FILE *trace;

static void executed(unsigned processor, void *word) {
    (void)processor;
    const uint32_t value = (uint32_t)(uintptr_t)word;
    fwrite(&value, sizeof value, 1, trace);
}

static void translated(uint64_t id, block *run) {
    (void)id;
    const uintptr_t word = qemu_plugin_tb_vaddr(run) * 1024 + qemu_plugin_tb_n_insns(run);
    qemu_plugin_register_vcpu_tb_exec_cb(run, executed, 0, (void *)word);
}

int qemu_plugin_install(uint64_t id, const void *machine, int count, char **arguments) {
    (void)machine, (void)count, (void)arguments;
    qemu_plugin_register_vcpu_tb_trans_cb(id, translated);
    return (trace = fopen("blocks", "wb")) == NULL;
}
