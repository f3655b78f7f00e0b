patchsieve_library(native_alone PUBLIC worker PRIVATE native_code schema)
