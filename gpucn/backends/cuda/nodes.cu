// Between edges and their rows, and from edges to their ends.

// `by_end` sorts the edges by v. starts[i] and ends[i] count the edges that start and that end before node i.
extern "C" __global__ void fill_rows(const int* u, const int* v, const i64* by_end, i64 size, const i64* starts,
                                     const i64* ends, i64 n, i64* indptr, int* indices, unsigned* edge_of) {
  for (i64 i = THREAD; i <= n; i += THREADS) indptr[i] = starts[i] + ends[i];
  for (i64 k = THREAD; k < size; k += THREADS) {
    const i64 e = by_end[k], at_end = k + starts[v[e]], at_start = k + ends[u[k] + 1];
    indices[at_end] = u[e], edge_of[at_end] = e;
    indices[at_start] = v[k], edge_of[at_start] = k;
  }
}

// above[i] is the number of entries of row i that lie above the diagonal, if that row is sorted.
extern "C" __global__ void count_upper(const i64* indptr, const int* indices, i64 n, i64 size, int* above,
                                       int* is_faulty) {
  for (i64 i = THREAD; i < n; i += THREADS) {
    const i64 first = indptr[i], stop = indptr[i + 1];
    const bool is_sound = (i ? first >= 0 : first == 0) && first <= stop && (i + 1 < n ? stop <= size : stop == size);
    above[i] = is_sound ? (int)(stop - lower_bound(indices, first, stop, (int)i + 1)) : 0;
    if (!is_sound) atomicMax(is_faulty, 1);
  }
}

// The last entries of row i are its edges from first_edge[i] on. They are half of all entries, so the matrix is
// symmetric if each of the others finds its mirror among them.
extern "C" __global__ void list_upper(const i64* indptr, const int* indices, unsigned* edge_of, i64 n, i64 size,
                                      const i64* first_edge, int* u, int* v, i64* entries, int* is_faulty) {
  const auto shift = [&](i64 i) { return indptr[i + 1] - first_edge[i + 1]; };  // from an edge to its entry
  for (i64 k = THREAD; k < size; k += THREADS) {
    const int i = (int)lower_bound(indptr, 0, n, k + 1) - 1, j = indices[k];
    bool is_sound = 0 <= j && j < n && (k == indptr[i] || indices[k - 1] < j);
    if (const i64 e = k - shift(i); e >= first_edge[i]) {
      is_sound &= j > i;
      u[e] = i, v[e] = j, entries[e] = k, edge_of[k] = (unsigned)e;
    } else if (is_sound) {
      const i64 mirror = lower_bound(indices, first_edge[j] + shift(j), indptr[j + 1], i);
      is_sound = j < i && mirror < indptr[j + 1] && indices[mirror] == i;
      edge_of[k] = (unsigned)(mirror - shift(j));
    }
    if (!is_sound && !*is_faulty) atomicMax(is_faulty, 1);
  }
}

// best[cluster] = 1 + the largest (priority, position) among the edges that leave it. Late edges win ties, so they go
// first and spare most of the others their atomics.
extern "C" __global__ void best_edges(const int* u, const int* v, const int* priority, const int* cluster, i64 size,
                                      u64* best) {
  for (i64 e = size - 1 - THREAD; e >= 0; e -= THREADS) {
    const int a = cluster[u[e]], b = cluster[v[e]];
    if (a == b) continue;
    const u64 key = ((u64)priority[e] << 32 | (u64)e) + 1;
    if (key > best[a]) atomicMax(best + a, key);
    if (key > best[b]) atomicMax(best + b, key);
  }
}
