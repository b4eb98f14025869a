find_package(benchmark REQUIRED)

foreach(kernel episodes alergia value_iteration)
  add_executable(bench_${kernel} bench_${kernel}.cc)
  target_link_libraries(bench_${kernel} PRIVATE
    shieldsmith benchmark::benchmark_main hwy::hwy fmt::fmt)
endforeach()

foreach(timer time_replay time_values)
  add_executable(${timer} ${timer}.cc)
  target_link_libraries(${timer} PRIVATE shieldsmith fmt::fmt)
endforeach()
