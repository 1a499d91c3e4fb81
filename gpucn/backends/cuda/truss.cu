// Peel the edges of one level of support, in rounds. All edges that have fallen to the level leave at once.
//
// leaves_in[e] is the round in which an edge leaves: STAYING until that is known, and -1 if it has no triangle.
// `queue` lists the edges as they leave, and those of the current round are queue[head:tail].

#define STAYING 0x7fffffff

struct Peeling {
  const i64* indptr;
  const int* indices;
  const unsigned* edge_of;
  int level;
  int *leaves_in, *support;
  unsigned *queue, *tail;
};

// Another warp may read leaves_in[edge] meanwhile. Both values tell it that the edge outlasts this round.
__device__ void lower_support(const Peeling& p, unsigned edge, int round) {
  if (atomicAdd(p.support + edge, -1) != p.level + 1) return;
  p.leaves_in[edge] = round + 1;
  p.queue[atomicAdd(p.tail, 1u)] = edge;
}

// A warp scans the shorter row of a leaving edge. A triangle with two leaving edges counts from the earlier.
__device__ void break_triangles(const Peeling& p, unsigned e, int u, int v, int round) {
  auto [first, stop, found, end] = spans_of(p.indptr, u, v);
  for (i64 k = first + LANE; k < stop; k += 32) {
    const unsigned one = p.edge_of[k];
    const int one_leaves = p.leaves_in[one];
    if (one_leaves < round) continue;
    found = lower_bound(p.indices, found, end, p.indices[k]);
    if (found == end || p.indices[found] != p.indices[k]) continue;
    const unsigned other = p.edge_of[found];
    const int other_leaves = p.leaves_in[other];
    if (other_leaves < round) continue;
    if (one_leaves > round && (other_leaves > round || e < other)) lower_support(p, one, round);
    if (other_leaves > round && (one_leaves > round || e < one)) lower_support(p, other, round);
  }
}

// `state` gets the tail, the head and the number of the next round. A launch is one round, but a single block goes on
// for as long as it has a warp for each edge: a cascade along a mesh or a strip takes thousands of small rounds.
extern "C" __global__ void peel(const i64* indptr, const int* indices, const unsigned* edge_of, const int* u,
                                const int* v, int level, int round, i64 head, i64 tail, int* leaves_in, int* support,
                                int* number, unsigned* queue, unsigned* state) {
  const Peeling p{indptr, indices, edge_of, level, leaves_in, support, queue, state};
  do {
    for (i64 i = head + WARP; i < tail; i += WARPS) {
      const unsigned e = queue[i];
      if (LANE == 0) number[e] = level + 2;
      break_triangles(p, e, u[e], v[e], round);
    }
    head = tail, round++;
    if (gridDim.x > 1) break;
    __syncthreads();
    tail = *(volatile unsigned*)p.tail;
    __syncthreads();
  } while (head < tail && tail - head <= WARPS);
  if (THREAD == 0) state[1] = (unsigned)head, state[2] = round;
}

// level[0] starts as STAYING, and becomes the least support of the edges that remain.
extern "C" __global__ void find_level(const i64* edges, i64 size, const int* leaves_in, const int* support,
                                      int* level) {
  int least = STAYING;
  for (i64 i = THREAD; i < size; i += THREADS)
    if (leaves_in[edges[i]] == STAYING) least = min(least, support[edges[i]]);
  if (least < *level) atomicMin(level, least);
}

extern "C" __global__ void open_level(const i64* edges, i64 size, int* leaves_in, const int* support, const int* level,
                                      int round, unsigned* queue, unsigned* tail) {
  for (i64 i = THREAD; i < size; i += THREADS) {
    const unsigned e = (unsigned)edges[i];
    if (leaves_in[e] == STAYING && support[e] == *level) leaves_in[e] = round, queue[atomicAdd(tail, 1u)] = e;
  }
}
