// Rows of a product of two sparse matrices, filtered as they are made. No path is ever written to device memory.
//
// A block takes a task: a source, and a share of the ids as targets. It adds the paths into a table in shared memory.
// Too many targets go in ranges of ids: rows are sorted, so a range is a span of each. A range that overflows the table
// is halved and done again. What passes in a range is sorted, and joins the task's list in device memory.
// Sums are integers or in fixed point, so the order of the threads changes nothing.

enum Form { SUM, JACCARD, SORENSEN, OVERLAP, SQUARED_COSINE, WEIGHTED_JACCARD, THREE_STEP };
enum OwnPair { NEVER, IF_A_LEAF, ALWAYS };  // when a source is its own target

// The twin of `similarity` in similarity.py, to the last bit.
__device__ double similarity(int form, double shared, double a, double b) {
  if (form == JACCARD) return shared / (a + b - shared);
  if (form == SORENSEN) return 2 * shared / (a + b);
  if (form == OVERLAP) return 2 * shared / (a + b - fabs(a - b));
  if (form == SQUARED_COSINE) return shared * shared / (a * b);
  if (form == WEIGHTED_JACCARD) {
    const double key = shared / (a + b - shared);
    return key > 1 - 0x1p-44 ? 1 : key;
  }
  const double spread = __dmul_rn(shared, 0x1p12 + 1);  // never fused with the subtractions
  return spread - (spread - shared);
}

// A target with the bits of its key, which are ordered as positive doubles are. Where all targets are listed, it has
// its sum instead, and only the targets are compared.
struct Candidate {
  u64 value;
  int target;
  __device__ bool beats(Candidate other, bool by_value = true) const {
    return by_value && value != other.value ? value > other.value : target < other.target;
  }
};

template <class Value> struct List {
  Value* values;
  int* targets;
  __device__ static u64 read(u64 value) { return value; }
  __device__ static u64 read(WideSum value) { return value.get(); }
  __device__ static void write(u64& value, u64 bits) { value = bits; }
  __device__ static void write(WideSum& value, u64 bits) { value.set(bits); }
  __device__ Candidate operator[](i64 i) const { return {read(values[i]), targets[i]}; }
  __device__ void set(i64 i, Candidate c) const { write(values[i], c.value), targets[i] = c.target; }
  __device__ List from(i64 start) const { return {values + start, targets + start}; }

  // How many of the first `size`, which are sorted, beat c.
  __device__ int rank_of(Candidate c, int size) const {
    int low = 0;
    while (low < size) {
      const int middle = low + (size - low) / 2;
      if ((*this)[middle].beats(c)) low = middle + 1; else size = middle;
    }
    return low;
  }

  // A bitonic network, in the form that needs no padding. Every thread must call it, after a barrier.
  __device__ void sort(int size, bool by_value) const {
    for (int run = 2; run < 2 * size; run *= 2)
      for (int gap = run / 2; gap; gap /= 2) {
        for (int pair = threadIdx.x, i; (i = pair + (pair & -gap)) < size; pair += blockDim.x) {
          const int j = gap == run / 2 ? i ^ (run - 1) : i + gap;
          if (j >= size) continue;
          const Candidate earlier = (*this)[i], later = (*this)[j];
          if (later.beats(earlier, by_value)) set(i, later), set(j, earlier);
        }
        __syncthreads();
      }
  }
};

struct Query {
  const i64* indptr;  // the graph, along which a path takes its last step
  const int* indices;
  const double* sizes;
  int n, form;
  int k;  // 0 for all targets, and then neighbours are targets too
  int later_only, own_pair;
  double floor;
};

// The first steps from one source: to `middles`, each with the term that its paths add.
template <class Term> struct FirstSteps {
  const int* middles;
  const Term* terms;
  int count;
  const Term* of_entries;  // for weighted Jaccard, the terms of the last steps
};

// The state of a block, in shared memory. Every thread must call each method. Those that change it end in a barrier.
template <class Term, int TEAM, int SLOT_BITS> struct Table {
  static constexpr int SLOTS = 1 << SLOT_BITS, MOST_HELD = SLOTS * 5 / 8;  // each thread may add one more
  static constexpr bool HAS_FLOATS = Term(0.5) != 0;
  static_assert(MOST_HELD + TEAM < SLOTS);

  WideSum sum[SLOTS];
  int target[SLOTS];                    // -1 in a free slot
  int scale[HAS_FLOATS ? SLOTS : 1];    // the top exponent of the terms, and then the shift to fixed point
  i64 span[TEAM];                       // the entry of a path is span[middle] + path
  Term term[TEAM];
  unsigned before[TEAM + 1], of_warp[TEAM / 32];
  u64 leader_values[TEAM];
  int leader_targets[TEAM], held, passed;

  // The targets [low, high), in 2^bits slots. If there is a slot for each, it is the target's offset.
  struct Range {
    int low, high, bits;
    bool may_overflow;
    __device__ int slots() const { return is_direct() ? high - low : 1 << bits; }
    __device__ bool is_direct() const { return high - low <= 1 << bits; }
  };

  __device__ void clear(Range r) {
    for (int slot = threadIdx.x; slot < r.slots(); slot += TEAM) {
      target[slot] = -1, sum[slot].set(0);
      if (HAS_FLOATS) scale[slot] = 0;
    }
    if (threadIdx.x == 0) held = passed = before[0] = 0;
    __syncthreads();
  }

  // The slot of a node, which it claims if it has none.
  __device__ int claim(Range r, int node) {
    if (r.is_direct()) return target[node - r.low] = node, node - r.low;
    for (int slot = home_slot(node, r.bits);; slot = (slot + 1) & ((1 << r.bits) - 1)) {
      int there = target[slot];
      if (there == -1 && (there = atomicCAS(target + slot, -1, node)) == -1 && r.may_overflow) atomicAdd(&held, 1);
      if (there == -1 || there == node) return slot;
    }
  }

  // Clears a node's sum. Threads must be given distinct nodes.
  __device__ void drop(Range r, int node) {
    if (node < r.low || node >= r.high) return;
    int slot = r.is_direct() ? node - r.low : home_slot(node, r.bits);
    while (target[slot] != node && target[slot] != -1) slot = (slot + 1) & ((1 << r.bits) - 1);
    if (target[slot] == node) sum[slot].set(0);
  }

  // Calls visit(slot, term) for each path into the range, and returns their number, or -1 if the table overflows.
  // The spans of TEAM middle nodes are laid end to end, so that every thread gets as many paths.
  template <class Visit> __device__ i64 walk(const Query& q, const FirstSteps<Term>& steps, Range r, Visit visit) {
    const int me = threadIdx.x;
    i64 paths = 0;
    for (i64 batch = 0; batch < steps.count; batch += TEAM) {
      i64 start = 0, stop = 0;
      if (batch + me < steps.count && (term[me] = steps.terms[batch + me])) {
        start = q.indptr[steps.middles[batch + me]], stop = q.indptr[steps.middles[batch + me] + 1];
        if (r.low > 0) start = lower_bound(q.indices, start, stop, r.low);
        if (r.high < q.n) stop = lower_bound(q.indices, start, min(stop, start + r.high - r.low), r.high);
      }
      const unsigned length = (unsigned)(stop - start);
      unsigned through = length;
      for (int step = 1; step < 32; step *= 2) {
        const unsigned earlier = __shfl_up_sync(ALL_LANES, through, step);
        if ((int)LANE >= step) through += earlier;
      }
      if (TEAM > 32) {
        if (LANE == 31) of_warp[me / 32] = through;
        __syncthreads();
        for (int warp = 0; warp < me / 32; warp++) through += of_warp[warp];
      }
      before[me + 1] = through, span[me] = start - (through - length);
      __syncthreads();
      const unsigned total = before[TEAM];
      int at = 0;
      for (unsigned path = me; path < total && *(volatile int*)&held <= MOST_HELD; path += TEAM) {
        if (before[at + 1] <= path)
          for (int step = (at = 0, TEAM / 2); step; step /= 2) at += before[at + step] <= path ? step : 0;
        const i64 entry = span[at] + path;
        const bool takes_smaller = HAS_FLOATS && q.form == WEIGHTED_JACCARD;
        visit(claim(r, q.indices[entry]), takes_smaller ? min(term[at], steps.of_entries[entry]) : term[at]);
      }
      paths += total;
      __syncthreads();
      if (held > MOST_HELD) return __syncthreads(), -1;
    }
    return paths;
  }

  // As `walk`, and it adds the paths up. Floats take a first walk that finds the scale of each sum.
  __device__ i64 add_paths(const Query& q, const FirstSteps<Term>& steps, Range r) {
    clear(r);
    if constexpr (HAS_FLOATS) {
      const auto survey = [&](int slot, double term) { atomicMax(scale + slot, exponent_of(term)), sum[slot].add(1); };
      if (walk(q, steps, r, survey) < 0) return -1;
      for (int slot = threadIdx.x; slot < r.slots(); slot += TEAM)
        scale[slot] = fixed_point_shift(scale[slot], sum[slot].get()), sum[slot].set(0);
      __syncthreads();
      return walk(q, steps, r, [&](int slot, double term) { sum[slot].add(to_fixed_point(term, scale[slot])); });
    } else {
      return walk(q, steps, r, [&](int slot, Term term) { sum[slot].add((u64)term); });
    }
  }

  __device__ void drop_known(const Query& q, int source, Range r) {
    const i64 first = q.indptr[source], stop = q.indptr[source + 1];
    if (threadIdx.x == 0 && q.own_pair != ALWAYS && !(q.own_pair == IF_A_LEAF && stop - first == 1)) drop(r, source);
    if (q.k) {
      const i64 start = stop - first > TEAM ? lower_bound(q.indices, first, stop, r.low) : first;
      for (i64 k = start + threadIdx.x; k < stop && q.indices[k] < r.high; k += TEAM) drop(r, q.indices[k]);
    }
    __syncthreads();
  }

  // Sorts the candidates that reach the floor and beat `last` to the front of the table, and returns their number.
  // With a k, it may leave out any but the best k.
  __device__ int select(const Query& q, int source, Range r, Candidate last) {
    const List<WideSum> table{sum, target};
    Candidate leader{0, 0};  // of this thread's slots
    int own = 0;
    for (int slot = threadIdx.x; slot < r.slots(); slot += TEAM) {
      Candidate c = table[slot];
      if (!c.value) continue;
      const double shared = HAS_FLOATS ? from_fixed_point(c.value, scale[HAS_FLOATS ? slot : 0]) : (double)(i64)c.value;
      const double key = q.form == SUM ? shared : similarity(q.form, shared, q.sizes[source], q.sizes[c.target]);
      if (q.k || HAS_FLOATS) c.value = __double_as_longlong(q.k ? key : shared);
      const bool passes = key >= q.floor && c.beats(last);
      sum[slot].set(passes ? c.value : 0);
      own += passes;
      if (passes && c.beats(leader)) leader = c;
    }
    if (own) atomicAdd(&passed, own);
    if (threadIdx.x == 0) held = 0;
    const List<u64> leaders{leader_values, leader_targets};
    leaders.set(threadIdx.x, leader);
    __syncthreads();
    if (!passed) return 0;
    if (q.k && q.k <= TEAM && passed > 2 * max(q.k, TEAM / 2)) {  // the best k are no worse than the k-th leader
      leaders.sort(TEAM, true);
      last = leaders[q.k - 1];
    }
    for (int chunk = 0; chunk < r.slots(); chunk += TEAM) {  // a candidate moves only to a slot that has been read
      const Candidate c = chunk + (int)threadIdx.x < r.slots() ? table[chunk + threadIdx.x] : Candidate{0, 0};
      __syncthreads();
      if (c.value && !last.beats(c)) table.set(atomicAdd(&held, 1), c);
    }
    __syncthreads();
    const int size = held;
    table.sort(size, q.k);
    return size;
  }
};

// Merges two sorted lists into the first k places of `out`, and returns the size of that.
__device__ int merge(List<u64> old, int old_size, List<WideSum> fresh, int fresh_size, int k, List<u64> out) {
  for (i64 i = threadIdx.x; i < old_size; i += blockDim.x)
    if (const i64 place = i + fresh.rank_of(old[i], fresh_size); place < k) out.set(place, old[i]);
  for (int i = threadIdx.x; i < min(fresh_size, k); i += blockDim.x)
    if (const i64 place = (i64)i + old.rank_of(fresh[i], old_size); place < k) out.set(place, fresh[i]);
  __syncthreads();
  return (int)min((i64)old_size + fresh_size, (i64)k);
}

// One task. Its list has `room` places, and with a k as many again to merge into. Returns its size and where it is.
template <class Term, int TEAM, int SLOT_BITS>
__device__ int search(const Query& q, int source, const FirstSteps<Term>& steps, i64 paths, int part, int parts,
                      List<u64>& list, i64 room) {
  typedef Table<Term, TEAM, SLOT_BITS> T;
  __shared__ T table;
  const i64 lowest = q.later_only ? source + 1 : 0, ids = q.n - lowest, end = lowest + ids * (part + 1) / parts;
  const bool may_overflow = paths > T::MOST_HELD;
  const int bits = may_overflow ? SLOT_BITS : min(SLOT_BITS, 33 - __clz((int)paths | 16));
  const i64 widest = may_overflow ? 0x7fffffff / TEAM : q.n;  // the paths of a batch must fit 32 bits
  i64 width = may_overflow ? (i64)q.n * T::MOST_HELD / paths : q.n;
  List<u64> spare = list.from(room);
  int size = 0;
  for (i64 low = lowest + ids * part / parts; low < end;) {
    width = min(max(width, (i64)T::SLOTS), widest);
    const typename T::Range r{(int)low, (int)min(low + width, end), bits, may_overflow};
    __syncthreads();  // the last range may still be read
    const i64 walked = table.add_paths(q, steps, r);
    if (walked < 0) {
      width = (r.high - r.low) / 2;
      continue;
    }
    const i64 used = r.is_direct() ? walked : table.held;
    width = used < T::MOST_HELD / 4 ? 2 * width : used < T::MOST_HELD / 2 ? width + width / 2 : width;
    low = r.high;
    if (!walked) continue;
    table.drop_known(q, source, r);
    const int passed = table.select(q, source, r, q.k && size == q.k ? list[size - 1] : Candidate{0, 0});
    const List<WideSum> fresh{table.sum, table.target};
    if (!q.k) {
      for (int i = threadIdx.x; i < passed; i += TEAM) list.set(size + i, fresh[i]);
      size += passed;
    } else if (passed) {
      size = merge(list, size, fresh, passed, q.k, spare);
      const List<u64> merged = spare;
      spare = list, list = merged;
    }
  }
  return size;
}

// A source has the first steps of its row `rows[i]`, and `parts[i]` tasks. `tasks` are those of this launch.
// `starts` says where each task's room begins, and afterwards where its list does.
#define PARAMETERS(Term)                                                                                            \
  const i64 *indptr, const int *indices, const double *sizes, int n, int form, int k, int later_only, int own_pair, \
      double floor, const i64 *first_indptr, const int *middles, const Term *terms, const int *sources,            \
      const int *rows, const i64 *paths, const i64 *parts, const i64 *room, const i64 *owners, const i64 *ranks,    \
      u64 *values, int *targets, i64 *starts, int *found, const i64 *tasks, i64 size
#define RUN_TASKS(Term, TEAM, SLOT_BITS)                                                                        \
  const Query q{indptr, indices, sizes, n, form, k, later_only, own_pair, floor};                               \
  for (i64 turn = blockIdx.x; turn < size; turn += gridDim.x) {                                                 \
    const i64 task = tasks[turn], i = owners[task], first = first_indptr[rows[i]];                              \
    const FirstSteps<Term> steps{middles + first, terms + first, (int)(first_indptr[rows[i] + 1] - first), terms}; \
    List<u64> list = List<u64>{values, targets}.from(starts[task]);                                             \
    const int rank = (int)ranks[task], ways = (int)parts[i];                                                    \
    const int listed = search<Term, TEAM, SLOT_BITS>(q, sources[i], steps, paths[i], rank, ways, list, room[i]); \
    __syncthreads();                                                                                            \
    if (threadIdx.x == 0) starts[task] = list.targets - targets, found[task] = listed;                          \
  }

#define FEW 32, 10
#define MANY 128, 11
#define EXPANDED(Term, ...) RUN_TASKS(Term, __VA_ARGS__)
extern "C" __global__ void few_paths_int8(PARAMETERS(signed char)) { EXPANDED(signed char, FEW) }
extern "C" __global__ void few_paths_int64(PARAMETERS(i64)) { EXPANDED(i64, FEW) }
extern "C" __global__ void few_paths_float64(PARAMETERS(double)) { EXPANDED(double, FEW) }
extern "C" __global__ void many_paths_int8(PARAMETERS(signed char)) { EXPANDED(signed char, MANY) }
extern "C" __global__ void many_paths_int64(PARAMETERS(i64)) { EXPANDED(i64, MANY) }
extern "C" __global__ void many_paths_float64(PARAMETERS(double)) { EXPANDED(double, MANY) }

// A warp moves a task's list to the result, in which the rows of source i start at result_start[i].
// With a k, a candidate's place is its rank among the lists of all the source's tasks.
extern "C" __global__ void gather_lists(int k, const i64* parts, const i64* owners, const i64* ranks, u64* values,
                                        int* targets, const i64* starts, const int* found, i64 size,
                                        const i64* found_before, const i64* result_start, int* result_owners,
                                        u64* result_values, int* result_targets) {
  const List<u64> lists{values, targets}, result{result_values, result_targets};
  for (i64 task = WARP; task < size; task += WARPS) {
    const i64 i = owners[task], first_task = task - ranks[task];
    for (i64 j = LANE; j < found[task]; j += 32) {
      const Candidate c = lists[starts[task] + j];
      i64 place = k ? j : j + found_before[task] - found_before[first_task];
      for (i64 other = first_task; k && other < first_task + parts[i] && place < k; other++)
        if (other != task) place += lists.from(starts[other]).rank_of(c, found[other]);
      if (!k || place < k) result.set(result_start[i] + place, c), result_owners[result_start[i] + place] = (int)i;
    }
  }
}
