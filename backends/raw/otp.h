/* The one-time pages of SPI NAND, as a run of data bytes that can only be added to.
 * The chip must have some. On failure `error` has one line, without the device's name. */
#ifndef BACKENDS_RAW_OTP_H
#define BACKENDS_RAW_OTP_H

#include "backends/device.h"

struct otp_area {
    uint32_t pages, page_size;
    uint32_t used_pages; /* up to the last that is not blank: pages must be programmed in order */
    uint32_t lost_pages; /* beyond ECC */
    bool locked;
    uint8_t *bytes; /* every page's data */
};

/* Free `area->bytes` even after a failure. */
enum status otp_read(struct device *device, struct otp_area *area, struct error *error);
/* Programs `length` bytes, padded with FF, from the first unused page of `area` on, and reads them back. */
enum status otp_append(struct device *device, const struct otp_area *area, const uint8_t *bytes,
                       size_t length, struct error *error);
enum status otp_lock(struct device *device, struct error *error);

#endif
