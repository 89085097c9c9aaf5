"""The CRC, convolutional codes and turbo code of UMTS. It knows no radio."""
