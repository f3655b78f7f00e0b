add_executable(simulated-workers simulated_workers.cc)
target_link_libraries(simulated-workers PRIVATE protocol Threads::Threads)
