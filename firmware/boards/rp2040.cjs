// Runs a program on rp2040js, which counts the Cortex-M0+'s cycles: node rp2040.cjs RP2040JS_FOLDER PROGRAM.elf
// It gives cortex_m.c what QEMU does: semihosting's files, and a SysTick, which here counts cycles.
const fs = require("fs");
const { RP2040 } = require(process.argv[2]);

const FLASH_START = 0x10000000, SYSTICK_VALUE = 0x018;
const OPEN = 0x01, WRITE = 0x05, READ = 0x06, EXIT = 0x18, EXITED = 0x20026;

const chip = new RP2040(), core = chip.core;
const input = fs.readFileSync("input"), output = [];
let inputAt = 0;

function load(elf) {
  for (let number = 0; number < elf.readUInt16LE(44); number++) {
    const header = elf.readUInt32LE(28) + number * elf.readUInt16LE(42);
    const [type, offset, , address, size] = [0, 4, 8, 12, 16].map((at) => elf.readUInt32LE(header + at));
    if (type === 1 && size) chip.flash.set(elf.subarray(offset, offset + size), address - FLASH_START);
  }
  core.SP = chip.readUint32(FLASH_START);
  core.PC = chip.readUint32(FLASH_START + 4) & ~1;
}

function serveHost(operation, argument) {
  if (operation === EXIT) {
    fs.writeFileSync("output", Buffer.from(output));
    process.exit(argument === EXITED ? 0 : 1);
  }
  if (operation === OPEN) return 1;
  const address = chip.readUint32(argument + 4), size = chip.readUint32(argument + 8);
  if (operation === READ && inputAt + size > input.length) return size;
  for (let at = address; at < address + size; at++) {
    if (operation === WRITE) output.push(chip.readUint8(at));
    else chip.writeUint8(at, input[inputAt++]);
  }
  return 0;
}

chip.onBreak = () => (core.registers[0] = serveHost(core.registers[0], core.registers[1]));
const readSystem = chip.ppb.readUint32.bind(chip.ppb);
chip.ppb.readUint32 = (offset) => (offset === SYSTICK_VALUE ? -core.cycles & 0xffffff : readSystem(offset));

load(fs.readFileSync(process.argv[3]));
for (;;) core.executeInstruction();
