# The scripts compile workload.c themselves. It is built here for the warnings and the linters.
add_executable(bench_workload workload.c)
chipfs_strict(bench_workload)

# That the benchmark still runs, on two rows whose counts do not depend on the machine.
add_test(NAME bench_runs COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run $<TARGET_FILE:chipfs> XT25W02E stream-read fill-large
                                 --chart ${CMAKE_CURRENT_BINARY_DIR}/chart.svg)
