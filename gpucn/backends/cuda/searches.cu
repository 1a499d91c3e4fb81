// One sweep of Bellman and Ford's method: each arc lowers the value at its head to that at its tail, plus its cost.
// Sweeps race, but where they come to rest does not depend on their order. A stale read only delays that.

#define UNREACHED 0x7fffffffffffffffull

extern "C" __global__ void relax_arcs(const int* tail, const int* head, const int* cost, int has_costs, i64 size,
                                      u64* value, int sweep, int* last_change) {
  bool changed = false;
  for (i64 arc = THREAD; arc < size; arc += THREADS) {
    const u64 here = value[tail[arc]];
    if (here == UNREACHED) continue;
    const u64 offered = here + (has_costs ? cost[arc] : 0);
    if (offered < value[head[arc]]) atomicMin(value + head[arc], offered), changed = true;
  }
  if (changed && *last_change < sweep) atomicMax(last_change, sweep);
}
