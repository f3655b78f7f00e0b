patchsieve_library(native PUBLIC worker PRIVATE native_alone native_code schema cereal::cereal)

add_library(patchsieve-build-shim MODULE preload/build_shim.c)
target_compile_definitions(patchsieve-build-shim PRIVATE _GNU_SOURCE)

add_library(patchsieve-huge-pages MODULE preload/huge_pages.c)
target_compile_definitions(patchsieve-huge-pages PRIVATE _GNU_SOURCE)

patchsieve_quick_to_load(patchsieve-build-shim patchsieve-huge-pages)
patchsieve_helpers(patchsieve-build-shim patchsieve-huge-pages)
