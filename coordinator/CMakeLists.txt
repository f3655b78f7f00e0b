file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(coordinator STATIC ${sources})
target_link_libraries(coordinator PUBLIC core protocol storage PRIVATE Boost::headers Threads::Threads)
