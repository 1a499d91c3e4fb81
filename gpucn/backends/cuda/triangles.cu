// Sums over the triangles of every edge, from the edges alone: no sort and no symmetric rows.
//
// Each edge points from its end of lower degree to the other, so a triangle is found once, from its lowest node a, and
// no row is longer than the root of twice the edges. A team puts the out-neighbours of a in a hash table in shared
// memory, and scans theirs in groups of lanes. A hit is a triangle a -> b -> c. The edges ab and ac are credited in
// shared memory, and only bc by a global atomic. Credits are integers, so the order within a row changes nothing.

#define BLOCK 256
#define SHORT_ROW 64  // a warp takes a row up to this length, and a block a longer one

__device__ int start_of(const int* degree, int u, int v) { return degree[u] <= degree[v] ? u : v; }

// entry[e] becomes the edge's rank in the row of its start.
extern "C" __global__ void rank_edges(const int* u, const int* v, i64 size, const int* degree, unsigned* length,
                                      unsigned* entry) {
  for (i64 e = THREAD; e < size; e += THREADS) entry[e] = atomicAdd(length + start_of(degree, u[e], v[e]), 1u);
}

extern "C" __global__ void orient_edges(const int* u, const int* v, i64 size, const int* degree, const unsigned* first,
                                        unsigned* entry, int* ends) {
  for (i64 e = THREAD; e < size; e += THREADS) {
    const int start = start_of(degree, u[e], v[e]);
    ends[entry[e] += first[start]] = u[e] ^ v[e] ^ start;
  }
}

// A tally says what the edge `own` gets from a triangle whose other edges are x and y, and how credits combine: in a
// thread, in a cell of shared memory, and in the result. Edges go by their entries.
struct Counts {
  typedef int Credit;
  typedef int Cell;
  int* result;
  __device__ int credit(unsigned, unsigned, unsigned) const { return 1; }
  __device__ static int combined(int a, int b) { return a + b; }
  __device__ static void add(int* cell, int credit) { atomicAdd(cell, credit); }
  __device__ static int value(int cell) { return cell; }
};

// The largest exponent that the conductance of one of an edge's detours can have.
struct TopExponents {
  typedef int Credit;
  typedef int Cell;
  int* result;
  const double* resistance;
  __device__ int credit(unsigned, unsigned x, unsigned y) const {
    return 2046 - max(exponent_of(resistance[x]), exponent_of(resistance[y]));
  }
  __device__ static int combined(int a, int b) { return max(a, b); }
  __device__ static void add(int* cell, int credit) { if (credit > *cell) atomicMax(cell, credit); }
  __device__ static int value(int cell) { return cell; }
};

// The power of two that stands for 1 in an edge's sum: one for all edges, or else from each one's top exponent.
// Centred weights keep it within the range of a double.
struct Scales {
  double common;
  const int* top_exponent;
  i64 most_terms;
  __device__ double of(unsigned entry) const {
    if (common) return common;
    return __longlong_as_double((i64)(1023 + min(fixed_point_shift(top_exponent[entry], most_terms), 1023)) << 52);
  }
};

// The conductance of an edge's detours, in fixed point.
struct Conductances {
  typedef u64 Credit;
  typedef WideSum Cell;
  u64* result;
  const double* resistance;
  Scales scales;
  __device__ u64 credit(unsigned own, unsigned x, unsigned y) const {
    return (u64)__double2ll_rn(scales.of(own) / (resistance[x] + resistance[y]));
  }
  __device__ static u64 combined(u64 a, u64 b) { return a + b; }
  __device__ static void add(WideSum* cell, u64 credit) { cell->add(credit); }
  __device__ static void add(u64* sum, u64 credit) { atomicAdd(sum, credit); }
  __device__ static u64 value(WideSum cell) { return cell.get(); }
};

struct Span {
  unsigned first;
  int length;
};
__device__ Span row_of(const unsigned* first, i64 node) { return {first[node], (int)(first[node + 1] - first[node])}; }

// TEAM threads take a node, and GROUP lanes one of its out-neighbours. A row longer than TILE goes in tiles.
template <int TEAM, int GROUP, int TILE, class Tally>
__device__ void triangles(i64 n, const unsigned* __restrict__ first, const int* __restrict__ ends, Tally tally) {
  constexpr int TEAMS = BLOCK / TEAM, SLOTS = 4 * TILE;
  __shared__ int nodes[TEAMS][SLOTS];
  __shared__ unsigned short places[TEAMS][SLOTS];  // in the tile
  __shared__ typename Tally::Cell cells[TEAMS][TILE];
  __shared__ Span next_rows[TEAMS][SHORT_ROW];  // fetched side by side, since a short row's scans wait mostly for these
  const int team = threadIdx.x / TEAM, rank = threadIdx.x % TEAM;
  int* node = nodes[team];
  typename Tally::Cell* cell = cells[team];
  const auto wait = [] { TEAM == 32 ? __syncwarp() : __syncthreads(); };

  for (i64 a = THREAD / TEAM; a < n; a += THREADS / TEAM) {
    const auto [row, length] = row_of(first, a);
    if (length < 2 || (length <= SHORT_ROW) != (TEAM == 32)) continue;
    for (int tile = 0; tile < length; tile += TILE) {
      const int held = min(length - tile, TILE);
      const int bits = min(31 - __clz(SLOTS), 32 - __clz(held) + 3), mask = (1 << bits) - 1;  // most lookups miss
      for (int slot = rank; slot <= mask; slot += TEAM) node[slot] = -1;
      wait();
      for (int place = rank; place < held; place += TEAM) {
        const int c = ends[row + tile + place];
        int slot = home_slot(c, bits);
        while (atomicCAS(node + slot, -1, c) != -1) slot = (slot + 1) & mask;
        places[team][slot] = place, cell[place] = {};
        if (TEAM == 32) next_rows[team][place] = row_of(first, c);
      }
      wait();
      for (int j = rank / GROUP; j < length; j += TEAM / GROUP) {
        const unsigned ab = row + j;
        const auto [next_row, next_length] = TEAM == 32 ? next_rows[team][j] : row_of(first, ends[ab]);
        typename Tally::Credit of_ab = 0;
        for (int k = rank % GROUP; k < next_length; k += GROUP) {
          const int c = ends[next_row + k];
          int slot = home_slot(c, bits), there;
          while ((there = node[slot]) != c && there != -1) slot = (slot + 1) & mask;
          if (there != c) continue;
          const unsigned place = places[team][slot], ac = row + tile + place, bc = next_row + k;
          of_ab = tally.combined(of_ab, tally.credit(ab, ac, bc));
          tally.add(cell + place, tally.credit(ac, ab, bc));
          tally.add(tally.result + bc, tally.credit(bc, ab, ac));
        }
        if (!of_ab) continue;
        if (tile <= j && j < tile + held) tally.add(cell + (j - tile), of_ab); else tally.add(tally.result + ab, of_ab);
      }
      wait();
      for (int place = rank; place < held; place += TEAM)
        if (const auto credit = tally.value(cell[place])) tally.add(tally.result + row + tile + place, credit);
      wait();
    }
  }
}

#define ROWS i64 n, const unsigned* first, const int* ends
#define SCALES double common, const int* top, i64 most
#define BY_WARPS triangles<32, 32, SHORT_ROW>
#define BY_BLOCKS triangles<BLOCK, 32, 1024>

extern "C" __global__ void count_in_short_rows(ROWS, int* counts) { BY_WARPS(n, first, ends, Counts{counts}); }
extern "C" __global__ void count_in_long_rows(ROWS, int* counts) { BY_BLOCKS(n, first, ends, Counts{counts}); }

extern "C" __global__ void survey_in_short_rows(ROWS, int* top, const double* resistance) {
  BY_WARPS(n, first, ends, TopExponents{top, resistance});
}
extern "C" __global__ void survey_in_long_rows(ROWS, int* top, const double* resistance) {
  BY_BLOCKS(n, first, ends, TopExponents{top, resistance});
}

extern "C" __global__ void detours_in_short_rows(ROWS, u64* sums, const double* resistance, SCALES) {
  BY_WARPS(n, first, ends, Conductances{sums, resistance, {common, top, most}});
}
extern "C" __global__ void detours_in_long_rows(ROWS, u64* sums, const double* resistance, SCALES) {
  BY_BLOCKS(n, first, ends, Conductances{sums, resistance, {common, top, most}});
}

extern "C" __global__ void detours_of_edges(const unsigned* entry, i64 size, const u64* sums, SCALES, double* out) {
  for (i64 e = THREAD; e < size; e += THREADS)
    out[e] = (double)(i64)sums[entry[e]] / Scales{common, top, most}.of(entry[e]);
}
