// The largest of many small keys, and their order, by histograms.
// A warp takes a chunk of the keys, a multiple of 32 long.

#define KEY_LEVELS 4096

extern "C" __global__ void count_keys(const unsigned short* keys, i64 size, unsigned* histogram) {
  __shared__ unsigned own[KEY_LEVELS];
  for (int key = threadIdx.x; key < KEY_LEVELS; key += blockDim.x) own[key] = 0;
  __syncthreads();
  for (i64 k = THREAD; k < size; k += THREADS) atomicAdd(own + keys[k], 1u);
  __syncthreads();
  for (int key = threadIdx.x; key < KEY_LEVELS; key += blockDim.x)
    if (own[key]) atomicAdd(histogram + key, own[key]);
}

// One warp. cutoff[0] is the least key that is taken, and cutoff[1] the number of items taken with that key.
extern "C" __global__ void find_cutoff(const unsigned* histogram, i64 count, i64* cutoff) {
  if (WARP > 0) return;
  const int first = KEY_LEVELS - 1 - LANE * (KEY_LEVELS / 32);  // each lane has a run of falling keys
  i64 own = 0, above = 0;
  for (int key = first; key > first - KEY_LEVELS / 32; key--) own += histogram[key];
  for (int lane = 0; lane < 32; lane++) above += __shfl_sync(ALL_LANES, own, lane) * (lane < (int)LANE);
  for (int key = first; above < count && key > first - KEY_LEVELS / 32; key--) {
    if (above + histogram[key] >= count) cutoff[0] = key, cutoff[1] = count - above;
    above += histogram[key];
  }
}

extern "C" __global__ void count_ties(const unsigned short* keys, i64 size, i64 step, const i64* cutoff, i64* ties) {
  for (i64 chunk = WARP; chunk * step < size; chunk += WARPS) {
    i64 found = 0;
    for (i64 k = chunk * step + LANE; k < min((chunk + 1) * step, size); k += 32) found += keys[k] == cutoff[0];
    found = warp_sum(found);
    if (LANE == 0) ties[chunk] = found;
  }
}

extern "C" __global__ void mark_largest(const unsigned short* keys, i64 size, i64 step, const i64* cutoff,
                                        const i64* ties, bool* mask) {
  for (i64 chunk = WARP; chunk * step < size; chunk += WARPS) {
    i64 earlier = 0;  // ties
    for (i64 other = LANE; other < chunk; other += 32) earlier += ties[other];
    earlier = __shfl_sync(ALL_LANES, warp_sum(earlier), 0);
    for (i64 k = chunk * step + LANE; k - LANE < min((chunk + 1) * step, size); k += 32) {
      const int key = k < size ? keys[k] : -1;
      const unsigned tied = __ballot_sync(ALL_LANES, key == cutoff[0]);
      const i64 place = earlier + __popc(tied & ((1u << LANE) - 1));
      if (k < size) mask[k] = key > cutoff[0] || (key == cutoff[0] && place < cutoff[1]);
      earlier += __popc(tied);
    }
  }
}

// Each item takes the next place at cursors[label * chunks + chunk]. Labels have so many `bits`.
extern "C" __global__ void place_by_label(const unsigned short* labels, i64 size, i64 step, i64 chunks, int bits,
                                          unsigned* cursors, int writes, unsigned* place) {
  for (i64 chunk = WARP; chunk < chunks; chunk += WARPS)
    for (i64 k = chunk * step + LANE; k - LANE < min((chunk + 1) * step, size); k += 32) {
      const int label = k < size ? labels[k] : 0;
      unsigned alike = __ballot_sync(ALL_LANES, k < size);  // the lanes with this label
      for (int bit = 0; bit < bits; bit++)
        alike &= __ballot_sync(ALL_LANES, label >> bit & 1) ^ ((label >> bit & 1) - 1u);
      const int leader = k < size ? 31 - __clz((int)alike) : 0;
      unsigned first = 0;
      if (k < size && (int)LANE == leader) first = atomicAdd(cursors + label * chunks + chunk, (unsigned)__popc(alike));
      if (!writes) continue;
      first = __shfl_sync(ALL_LANES, first, leader);
      if (k < size) place[k] = first + __popc(alike & ((1u << LANE) - 1));
    }
}
