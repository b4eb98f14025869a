#pragma once

// SHIELDSMITH_PORTABLE marks functions that are compiled for both the CPU and the GPU.
#ifdef __CUDACC__
#define SHIELDSMITH_PORTABLE __host__ __device__
#else
#define SHIELDSMITH_PORTABLE
#endif
