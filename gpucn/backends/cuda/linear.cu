// Passes over blocks of vectors. Their width divides 32, so a lane keeps to one column.
//
// No warp walks a whole hub's row. A row pass runs twice. The first run sums each aligned chunk of entries that lies
// within one row. `add_groups` then adds those sums in groups, level by level. The second run covers each row by its
// loose entries and a few sums of each level. The order depends on nothing but the rows.

#define PROBES 16
#define CHUNK 256  // entries
#define GROUP 64   // sums of one level that make one of the next

struct Rows {
  const i64* indptr;
  i64 n;
  int width;
  double* partial;  // the sums of all levels, end to end, with `width` columns each
  bool chunks_only;
};

// One lane's share of the sum of item(k) over [first, stop). A warp takes 32/width items at a time.
template <class T, class Item> __device__ T lane_sum(i64 first, i64 stop, int width, Item item) {
  T sum = 0;
  for (i64 k = first + LANE / width; k < stop; k += 32 / width) sum += item(k);
  return sum;
}

// The sum of each column, in the first `width` lanes. Every lane must call it.
template <class T> __device__ T column_sum(T value, int width) {
  for (int step = 16; step >= width; step /= 2) value += __shfl_down_sync(ALL_LANES, value, step);
  return value;
}

// The sum of each column over all threads of the launch. Every thread must call it.
#define TOTALS double* parts, unsigned* finished, double* sums
__device__ void add_up_columns(double value, int width, TOTALS) {
  __shared__ double of_warp[32][32];
  of_warp[threadIdx.x / 32][LANE] = column_sum(value, width);
  __syncthreads();
  if ((int)threadIdx.x < width) {
    double sum = 0;
    for (unsigned warp = 0; warp < blockDim.x / 32; warp++) sum += of_warp[warp][threadIdx.x];
    parts[(i64)threadIdx.x * gridDim.x + blockIdx.x] = sum;
  }
  add_up_blocks(parts, width, finished, sums);
}

// One lane's share of the sum of the chunks [first, stop).
__device__ double sum_of_chunks(const Rows& r, i64 first, i64 stop) {
  const double* level = r.partial + LANE % r.width;
  const auto stored = [&](i64 k) { return level[k * r.width]; };
  double sum = 0;
  for (i64 size = r.indptr[r.n] / CHUNK;; level += size * r.width, size /= GROUP) {
    const i64 first_group = (first + GROUP - 1) / GROUP, stop_group = stop / GROUP;
    if (first_group >= stop_group) return sum + lane_sum<double>(first, stop, r.width, stored);
    sum += lane_sum<double>(first, first_group * GROUP, r.width, stored);
    sum += lane_sum<double>(stop_group * GROUP, stop, r.width, stored);
    first = first_group, stop = stop_group;
  }
}

// Calls finish(i, the sum of term(i, k) over the entries k of row i) in the first `width` lanes of a warp.
template <class T, class Term, class Finish> __device__ void sum_rows(const Rows& r, Term term, Finish finish) {
  const auto entries = [&](i64 i, i64 first, i64 stop) {
    return lane_sum<T>(first, stop, r.width, [&](i64 k) { return term(i, k); });
  };
  if (r.chunks_only) {
    for (i64 chunk = WARP; chunk < r.indptr[r.n] / CHUNK; chunk += WARPS) {
      const i64 first = chunk * CHUNK, i = lower_bound(r.indptr, 0, r.n, first + 1) - 1;
      const T sum = column_sum(entries(i, first, r.indptr[i + 1] < first + CHUNK ? first : first + CHUNK), r.width);
      if ((int)LANE < r.width) r.partial[chunk * r.width + LANE] = sum;
    }
    return;
  }
  for (i64 i = WARP; i < r.n; i += WARPS) {
    const i64 first = r.indptr[i], stop = r.indptr[i + 1];
    const i64 first_chunk = (first + CHUNK - 1) / CHUNK, stop_chunk = stop / CHUNK;
    T sum = entries(i, first, first_chunk < stop_chunk ? first_chunk * CHUNK : stop);
    if (first_chunk < stop_chunk)
      sum += entries(i, stop_chunk * CHUNK, stop) + (T)sum_of_chunks(r, first_chunk, stop_chunk);
    sum = column_sum(sum, r.width);
    if ((int)LANE < r.width) finish(i, sum);
  }
}

extern "C" __global__ void add_groups(const double* level, i64 groups, int width, double* next_level) {
  for (i64 cell = THREAD; cell < groups * width; cell += THREADS) {
    double sum = 0;
    for (int k = 0; k < GROUP; k++) sum += level[(cell / width * GROUP + k) * width + cell % width];
    next_level[cell] = sum;
  }
}

#define ROW_PARAMETERS const i64* indptr, i64 n, int width, double* partial, int chunks_only
#define ROWS Rows{indptr, n, width, partial, chunks_only != 0}

extern "C" __global__ void laplacian_product(ROW_PARAMETERS, const int* indices, const double* weights,
                                             const double* x, double* out) {
  const int column = LANE % width;
  sum_rows<double>(
      ROWS, [&](i64 i, i64 k) { return weights[k] * (x[i * width + column] - x[(i64)indices[k] * width + column]); },
      [&](i64 i, double current) { out[i * width + column] = current; });
}

extern "C" __global__ void column_dots(const double* x, const double* y, i64 size, int width, TOTALS) {
  double dot = 0;
  for (i64 k = THREAD; k < size; k += THREADS) dot += x[k] * y[k];
  add_up_columns(dot, width, parts, finished, sums);
}

extern "C" __global__ void signed_currents(ROW_PARAMETERS, const int* indices, const unsigned* edge_of,
                                           const unsigned* signs, const double* sizes, double* out) {
  const int column = LANE % width;
  sum_rows<double>(
      ROWS,
      [&](i64 i, i64 k) { return (bool)(signs[edge_of[k]] >> column & 1) == (i < indices[k]) ? -sizes[k] : sizes[k]; },
      [&](i64 i, double current) { out[i * width + column] = current; });
}

extern "C" __global__ void squared_gaps(const int* u, const int* v, const double* x, i64 size, int width, double* out) {
  for (i64 e = THREAD; e < size; e += THREADS) {
    double squares = 0;
    for (int column = 0; column < width; column++) {
      const double gap = x[(i64)u[e] * width + column] - x[(i64)v[e] * width + column];
      squares += gap * gap;
    }
    out[e] = squares;
  }
}

extern "C" __global__ void probe_currents(ROW_PARAMETERS, const int* indices, const unsigned* edge_of,
                                          const unsigned* signs, const float* at_u, const float* at_v, i64 first,
                                          float* out) {
  sum_rows<float>(ROWS,
                  [&](i64 i, i64 k) {
                    const unsigned e = edge_of[k];
                    const float current = first + i < indices[k] ? at_u[e] : -at_v[e];
                    return signs[e] >> LANE % PROBES & 1 ? -current : current;
                  },
                  [&](i64 i, float sum) { out[i * PROBES + LANE] = sum; });
}

extern "C" __global__ void probe_product(ROW_PARAMETERS, const int* __restrict__ indices,
                                         const float* __restrict__ coupling, float diagonal,
                                         const float* __restrict__ x, i64 first, float* out, TOTALS) {
  double dot = 0;
  sum_rows<float>(ROWS, [&](i64, i64 k) { return coupling[k] * x[(i64)indices[k] * PROBES + LANE % PROBES]; },
                  [&](i64 i, float neighbors) {
                    const float here = x[(first + i) * PROBES + LANE], product = diagonal * here - neighbors;
                    out[i * PROBES + LANE] = product;
                    dot += here * product;
                  });
  if (!chunks_only) add_up_columns(dot, PROBES, parts, finished, sums);
}

extern "C" __global__ void cg_update_residual(float* residual, const float* product, const double* alpha, i64 n,
                                              TOTALS) {
  double squares = 0;
  for (i64 k = THREAD; k < n * PROBES; k += THREADS) {
    const float left = residual[k] - (float)alpha[LANE % PROBES] * product[k];
    residual[k] = left;
    squares += left * left;
  }
  add_up_columns(squares, PROBES, parts, finished, sums);
}

extern "C" __global__ void cg_update_direction(float* x, float* direction, const float* residual, const double* alpha,
                                               const double* beta, i64 n) {
  for (i64 k = THREAD; k < n * PROBES; k += THREADS) {
    x[k] += (float)alpha[LANE % PROBES] * direction[k];
    direction[k] = residual[k] + (float)beta[LANE % PROBES] * direction[k];
  }
}

// A thread reads whole memory sectors, so nothing that it loads is wasted.
extern "C" __global__ void probe_gaps(const int* u, const int* v, const float* at_u, const float* at_v,
                                      const float* __restrict__ x, i64 size, float* out) {
  for (i64 e = THREAD; e < size; e += THREADS) {
    const float *start = x + (i64)u[e] * PROBES, *end = x + (i64)v[e] * PROBES;
    float squares = 0;
    for (int column = 0; column < PROBES; column++) {
      const float gap = at_u[e] * start[column] - at_v[e] * end[column];
      squares += gap * gap;
    }
    out[e] = squares / PROBES;
  }
}
