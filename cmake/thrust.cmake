if(NOT SHIELDSMITH_THRUST)
  set(thrust_source kernels/thrust_absent.cc)
elseif(SHIELDSMITH_THRUST STREQUAL "TBB")
  set(thrust_source kernels/thrust_backend.cu)
  find_path(THRUST_INCLUDE_DIR thrust/version.h REQUIRED)
  target_include_directories(shieldsmith SYSTEM PRIVATE "${THRUST_INCLUDE_DIR}")
  set_source_files_properties(${thrust_source} PROPERTIES
    LANGUAGE CXX
    COMPILE_OPTIONS "-xc++"
    COMPILE_DEFINITIONS THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_TBB)
elseif(SHIELDSMITH_THRUST STREQUAL "CUDA")
  set(thrust_source kernels/thrust_backend.cu)
  if(NOT CMAKE_CUDA_ARCHITECTURES)
    set(CMAKE_CUDA_ARCHITECTURES 75) # with PTX, which newer GPUs compile for themselves
  endif()
  enable_language(CUDA)
  find_package(CUDAToolkit REQUIRED)
  set_target_properties(shieldsmith PROPERTIES
    CUDA_STANDARD 20 CUDA_ARCHITECTURES "${CMAKE_CUDA_ARCHITECTURES}")
  set_source_files_properties(${thrust_source} PROPERTIES
    COMPILE_OPTIONS "--expt-relaxed-constexpr;--fmad=false;--default-stream=per-thread;-Xptxas=--warn-on-spills")
  if(CMAKE_VERSION VERSION_LESS 3.25.2) # it does not know nvcc's flag for C++20
    set_property(SOURCE ${thrust_source} APPEND PROPERTY COMPILE_OPTIONS -std=c++20)
  endif()
  target_link_libraries(shieldsmith PRIVATE CUDA::cudart_static)
else()
  message(FATAL_ERROR "SHIELDSMITH_THRUST must be OFF, TBB or CUDA")
endif()

set_source_files_properties(${thrust_source} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_sources(shieldsmith PRIVATE ${thrust_source})
