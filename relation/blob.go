package relation

// Blob is an immutable file, read by range. It is safe to share between goroutines, and stays readable
// while any transaction can see it.
type Blob interface {
	// Name identifies the blob in messages.
	Name() string
	// Size is the blob's length in bytes.
	Size() int64
	// Range returns length bytes from offset, or an error if they are not all there.
	// The bytes may be mapped from a file: they must not be changed, and last as long as the blob.
	Range(offset int64, length int) ([]byte, error)
}
