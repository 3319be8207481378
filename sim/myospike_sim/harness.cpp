// Drives the processor through a whole recording. After an awaited frame, the next is given only
// once the processor is idle, as by a real sensor. Idle cycles change nothing and are not simulated.
//
// Standard input, as 32-bit integers: the number of loads and of frames; whether spikes are wanted;
// each load as (memory, address, word); then each frame as (kind, awaited, length, words...).
// Standard output, likewise: records of a tag and a value, as rtl.py reads them.
#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "Vtop.h"

namespace {

enum Tag : int32_t { RESULT, SPIKES, BUSY, NETWORK, FETCHES };
constexpr int WORD_BITS = 16;
constexpr uint32_t SAMPLE = 1;
constexpr long PATIENCE = 1L << 25;  // cycles; more than the largest window takes

int32_t next() {
  int32_t value;
  if (std::fread(&value, sizeof value, 1, stdin) != 1) std::exit(3);
  return value;
}

void emit(Tag tag, int32_t value) {
  const int32_t record[] = {tag, value};
  std::fwrite(record, sizeof record, 1, stdout);
}

}  // namespace

int main(int argc, char** argv) {
  Verilated::commandArgs(argc, argv);
  Vtop top;
  const auto fall = [&] { top.clk = 0; top.eval(); };
  const auto rise = [&] { top.clk = 1; top.eval(); };
  const int32_t loads = next(), frames = next(), spikes = next();

  top.rst = top.restart = top.standby = top.samples_valid = top.commands_valid = 0;
  top.results_ready = 1;
  for (int32_t load = 0; load < loads + 2 || !top.idle; ++load) {  // the settings need two cycles
    top.load_valid = load < loads;
    if (load < loads) {
      top.load_memory = next();
      top.load_address = next();
      top.load_word = next();
    }
    fall();
    rise();
  }

  for (int32_t frame = 0; frame < frames; ++frame) {
    const uint32_t kind = next(), awaited = next(), words = next();
    int32_t busy = 0, network = 0, fetches = 0;
    uint32_t given = 0;
    bool taken = true;
    for (long cycle = 0;; ++cycle) {
      if (taken) {
        top.samples_valid = given < words && kind == SAMPLE;
        top.commands_valid = given < words && kind != SAMPLE;
        if (given < words) {
          ++given;
          top.samples_payload = uint16_t(next()) | uint32_t(given == words) << WORD_BITS;
          top.commands_payload = top.samples_payload | kind << (WORD_BITS + 1);
        }
      }
      fall();
      if (!top.samples_valid && !top.commands_valid && (top.idle || !awaited)) break;
      if (cycle == PATIENCE) return 4;
      taken = top.commands_valid || (top.samples_valid && top.samples_ready);
      busy += top.busy;
      network += top.probe_network;
      fetches += top.probe_fetching;
      if (top.results_valid) emit(RESULT, top.results_payload);
      if (spikes && top.probe_spikes_valid) emit(SPIKES, top.probe_spikes_payload);
      rise();
    }
    if (kind != SAMPLE) continue;
    emit(BUSY, busy);
    emit(NETWORK, network);
    emit(FETCHES, fetches);
  }
  top.final();
}
