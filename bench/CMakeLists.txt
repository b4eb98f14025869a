find_package(benchmark REQUIRED)

foreach(kernel episodes alergia value_iteration hidden_markov)
  add_executable(bench_${kernel} bench_${kernel}.cc)
  target_link_libraries(bench_${kernel} PRIVATE
    shieldsmith benchmark::benchmark_main hwy::hwy fmt::fmt Eigen3::Eigen)
endforeach()

add_executable(time_values time_values.cc)
target_link_libraries(time_values PRIVATE shieldsmith fmt::fmt)

add_executable(time_simulator time_simulator.cc)
target_link_libraries(time_simulator PRIVATE shieldsmith::command_line)

add_library(without_avx512 MODULE without_avx512.cc)
target_link_libraries(without_avx512 PRIVATE hwy::hwy)
set_target_properties(without_avx512 PROPERTIES
  LIBRARY_OUTPUT_DIRECTORY "${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")
