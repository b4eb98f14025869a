#pragma once

// Marks code that the scalar kernels and the Thrust kernels share.
#ifdef __CUDACC__
#define SHIELDSMITH_PORTABLE __host__ __device__
#else
#define SHIELDSMITH_PORTABLE
#endif
