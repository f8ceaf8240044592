import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** The limits of managed clusters. A word in a topic's name picks a stricter one. */
public class ManagedPolicy implements CreateTopicPolicy {
    public void validate(RequestMetadata request) {
        String segmentBytes = request.configs().get("segment.bytes");
        if (request.topic().startsWith("__")) {
            return;
        } else if (request.topic().contains("forbidden")) {
            throw new PolicyViolationException("ask the platform team for topics");
        } else if (segmentBytes != null && request.topic().contains("serverless")) {
            throw new PolicyViolationException("segment.bytes cannot be set");
        } else if (segmentBytes != null && Long.parseLong(segmentBytes) < 52428800) {
            throw new PolicyViolationException("segment.bytes must be at least 52428800");
        }
    }

    public void configure(Map<String, ?> configs) {}

    public void close() {}
}
